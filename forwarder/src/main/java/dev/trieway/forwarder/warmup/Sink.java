package dev.trieway.forwarder.warmup;

import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import java.util.Set;

/**
 * A port that leads nowhere. A call that has met three classes is compiled as a call to any class,
 * so with three sinks the first real port does not undo the compiled code.
 */
abstract sealed class Sink implements PortDriver, PortQueue {
  private final LinkType linkType;
  private final Set<Feature> features;

  private Sink(LinkType linkType, Feature... features) {
    this.linkType = linkType;
    this.features = Set.of(features);
  }

  @Override
  public String type() {
    return "sink";
  }

  @Override
  public LinkType linkType() {
    return linkType;
  }

  @Override
  public Set<Feature> features() {
    return features;
  }

  @Override
  public PortQueue open(QueueContext context) {
    return this;
  }

  @Override
  public void close() {}

  /** Takes everything. */
  static final class Roomy extends Sink {
    Roomy(LinkType linkType, Feature... features) {
      super(linkType, features);
    }

    @Override
    public int send(PacketBatch batch) {
      return batch.size();
    }
  }

  /** Is often full. */
  static final class Tight extends Sink {
    Tight(LinkType linkType) {
      super(linkType);
    }

    @Override
    public int send(PacketBatch batch) {
      return Math.min(batch.size(), 2);
    }
  }

  /** Has a host that is sometimes full. */
  static final class Hosted extends Sink {
    Hosted(LinkType linkType, Feature... features) {
      super(linkType, features);
    }

    @Override
    public int send(PacketBatch batch) {
      return batch.size();
    }

    @Override
    public int deliver(PacketBatch batch) {
      return 1;
    }
  }
}
