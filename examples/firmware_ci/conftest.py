pytest_plugins = ["cardiolet.testing"]
