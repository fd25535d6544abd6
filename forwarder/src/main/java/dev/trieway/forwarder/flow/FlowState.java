package dev.trieway.forwarder.flow;

/** The connection state that firewall rules can match on. */
public final class FlowState {
  /** The flow table has no entry for the packet. */
  public static final int NO_FLOW = 0;

  /** A rule has excluded the packet from connection tracking. */
  public static final int UNTRACKED = 1;

  /** The packet has a flow entry. Only then are the lower four bits flags. */
  public static final int ESTABLISHED = 16;

  public static final int REPLY = 1;
  public static final int SOURCE_NAT = 2;
  public static final int DESTINATION_NAT = 4;
  public static final int EXPECTED = 8;

  public static final int TRANSLATED = SOURCE_NAT | DESTINATION_NAT;
  public static final int VALUES = 32;

  private FlowState() {}
}
