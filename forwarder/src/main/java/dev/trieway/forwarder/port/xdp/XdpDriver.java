package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.XdpHook;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** What the two kinds of port with an XDP hook share. */
public abstract sealed class XdpDriver implements PortDriver permits XdpPort, BesideLinuxPort {
  final String interfaceName;
  final XdpAttachment attachment;

  /** The level of XDP support with which the port was opened. */
  final XdpSupport support;

  private final AtomicBoolean detached = new AtomicBoolean();
  volatile XdpSupport wanted;
  volatile @Nullable XdpLink link;

  XdpDriver(String interfaceName, XdpAttachment attachment, XdpSupport support) {
    this.interfaceName = interfaceName;
    this.attachment = attachment;
    this.support = support;
    wanted = support;
  }

  public final String interfaceName() {
    return interfaceName;
  }

  /**
   * Sets the level of support that the interface has now. If the port was opened with another, it
   * is {@link #outdated}.
   */
  public final void setWantedSupport(XdpSupport suitable) {
    wanted = suitable;
  }

  /**
   * Takes the program off an interface that is no longer the port's. The port needs a new driver
   * then.
   *
   * @param outOfReach whether the interface has moved to another network namespace
   */
  public final void detach(boolean outOfReach) {
    XdpLink current = link;
    if (current != null && outOfReach) {
      current.slot().abandon();
    }
    closeAttachment();
  }

  final void closeAttachment() {
    if (!detached.getAndSet(true)) {
      attachment.close();
    }
  }

  /**
   * {@return whether the wanted support differs in its program or its sockets} This makes no system
   * call.
   */
  public final boolean needsOtherSupport() {
    XdpSupport now = wanted;
    return now.program() != support.program() || now.sockets() != support.sockets();
  }

  /** {@return whether it was opened with support for a program} */
  public final boolean mayHaveProgram() {
    return support.program();
  }

  @Override
  public final String type() {
    return "xdp";
  }

  @Override
  public final LinkType linkType() {
    return LinkType.ETHERNET;
  }

  /** XDP does not report that a veth peer has left a checksum to its offload. */
  @Override
  public Set<Feature> features() {
    XdpLink current = link;
    return current != null && current.isNative() && (current.isVeth || support.overVeth())
        ? Set.of(Feature.HOST, Feature.UNMARKED_CHECKSUMS)
        : Set.of(Feature.HOST);
  }

  @Override
  public final @Nullable XdpHook hook() {
    return link;
  }

  @Override
  public @Nullable String outdated() throws IOException {
    XdpSupport now = wanted;
    if (now.program() != support.program()) {
      return now.program() ? "a program suits it now" : now.why();
    }
    return now.overVeth() != support.overVeth() ? "its members have changed" : null;
  }
}
