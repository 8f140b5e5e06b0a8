"""The application: Prefect flows, their artifacts and the command line. Installed as `larda_flows`."""
