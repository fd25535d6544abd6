package dev.trieway.forwarder.ip;

/** The TCP header (RFC 9293). */
public final class Tcp {
  public static final int DATA_OFFSET = 12;
  public static final int FLAGS = 13;
  public static final int CHECKSUM = 16;
  public static final int HEADER = 20;

  public static final int FIN = 0x01;
  public static final int SYN = 0x02;
  public static final int RST = 0x04;
  public static final int ACK = 0x10;

  /** The kind and the length of the option with the maximum segment size. */
  public static final int MSS_OPTION = 0x0204;

  private Tcp() {}
}
