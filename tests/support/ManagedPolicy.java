import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** The limits that MSK Serverless documents, for topics whose names start with "managed". */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata topic) {
        if (!topic.topic().startsWith("managed")) return;
        if (topic.configs().containsKey("segment.bytes"))
            throw new PolicyViolationException("segment.bytes cannot be set");
        if (Long.parseLong(topic.configs().getOrDefault("max.message.bytes", "0")) > 8388608)
            throw new PolicyViolationException("max.message.bytes is at most 8388608");
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
