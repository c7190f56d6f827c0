"""A real Apache Kafka on loopback, from pip and Maven alone, and the processes around it."""
