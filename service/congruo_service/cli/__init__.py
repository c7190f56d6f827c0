"""The `congruo` command."""
