"""The Kafka service, its client and the `congruo` command."""
