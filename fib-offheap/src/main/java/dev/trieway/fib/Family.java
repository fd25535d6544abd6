package dev.trieway.fib;

/** An address family. */
public enum Family {
  /** 32-bit addresses. */
  IPV4(32, "IPv4"),
  /** 128-bit addresses, the IPv4-mapped ones included. */
  IPV6(128, "IPv6");

  private final int bits;
  private final String label;

  Family(int bits, String label) {
    this.bits = bits;
    this.label = label;
  }

  /** {@return the length of an address in bits} */
  public int bits() {
    return bits;
  }

  @Override
  public String toString() {
    return label;
  }
}
