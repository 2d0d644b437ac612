"""Prefect and Dask around the steps: tasks, the server, deployments and failures."""
