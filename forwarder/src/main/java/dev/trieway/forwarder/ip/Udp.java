package dev.trieway.forwarder.ip;

/** The UDP header (RFC 768). */
public final class Udp {
  public static final int LENGTH = 4;
  public static final int CHECKSUM = 6;
  public static final int HEADER = 8;

  private Udp() {}
}
