"""One file a command. They have a folder so that no module hides the function of its name."""
