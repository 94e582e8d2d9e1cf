# Runs each time that the hook is entered, in the scope of the project's own variables.
