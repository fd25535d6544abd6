package dev.trieway.forwarder;

import dev.trieway.forwarder.kernel.KernelPath;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A port or 802.1Q sub-port of a {@link Dataplane}. Any thread but a worker may use it. */
public final class Port {
  private final PortRegistry registry;
  private final String name;
  private final PortDriver driver;
  private final @Nullable Port parent;
  private final int vlan;
  final int number;
  volatile PortSettings settings;

  /** A sub-port uses its parent's value instead, except in {@code beside_linux} mode. */
  volatile XdpEligibility eligibility = XdpEligibility.none("the host has not been checked yet");

  // Guarded by the registry's lock
  final List<Port> subPorts = new ArrayList<>();
  PortCounters kernelCountsBefore = new PortCounters();

  /** Written by the driver. A sub-port uses its parent's. */
  final AtomicBoolean carrier = new AtomicBoolean(true);

  /** The carrier state in the last event. Only the thread that polls events uses it. */
  boolean reportedCarrier = true;

  Port(
      PortRegistry registry,
      int number,
      String name,
      PortSettings settings,
      PortDriver driver,
      @Nullable Port parent,
      int vlan) {
    this.registry = registry;
    this.name = name;
    this.number = number;
    this.settings = settings;
    this.driver = driver;
    this.parent = parent;
    this.vlan = vlan;
  }

  public String name() {
    return name;
  }

  /** {@return the driver; for a sub-port, its parent's} */
  public PortDriver driver() {
    return driver;
  }

  /** {@return the port that carries this sub-port, or null} */
  public @Nullable Port parent() {
    return parent;
  }

  /** {@return a sub-port's VLAN, or 0} */
  public int vlan() {
    return vlan;
  }

  public PortSettings settings() {
    return settings;
  }

  /** {@return whether the driver has a peer} */
  public boolean hasCarrier() {
    return (parent == null ? carrier : parent.carrier).get();
  }

  /** {@return whether the port forwards: it is set up, as is its parent, and has carrier} */
  public boolean isUp() {
    return settings.up() && (parent == null ? carrier.get() : parent.isUp());
  }

  /**
   * Sets what the host's configuration lets the kernel path do on this port. The default is
   * nothing.
   */
  public void setEligibility(XdpEligibility allowed) {
    registry.setEligibility(this, allowed);
  }

  /**
   * {@return what the kernel path can do on this port, given the host, the driver and the program}
   */
  public XdpEligibility effectiveEligibility() {
    return registry.effectiveEligibility(this);
  }

  /** {@return listings of the XDP programs that the port's frames pass through} */
  public List<KernelPath.ProgramListing> programs() {
    KernelPath kernel = registry.records.kernel();
    return kernel == null ? List.of() : kernel.describe(root().number);
  }

  /** {@return the parent of a sub-port, or else this port} */
  Port root() {
    return parent == null ? this : parent;
  }

  /** Changes the settings, and returns when every worker follows them. */
  public void update(UnaryOperator<PortSettings> change) {
    registry.update(this, change);
  }
}
