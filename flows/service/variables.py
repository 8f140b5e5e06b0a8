"""The environment variables of the service."""

CONFIG_VARIABLE = "LARDA_CONFIG"
PASSWORD_VARIABLE = "LARDA_PASSWORD"
# The block to tell when the config itself cannot be read.
NOTIFY_VARIABLE = "LARDA_NOTIFY"
