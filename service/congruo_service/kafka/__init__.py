"""What every stage needs from Kafka: clients, topics, offsets and scans."""
