package dev.trieway.forwarder.port.xdp;

/**
 * How much of XDP suits an interface, given what Linux has stacked on it and under it.
 *
 * @param program whether it may run a program
 * @param sockets whether AF_XDP may take its transit frames. Otherwise they go on into Linux, and
 *     the port hears them through a packet socket.
 * @param why the cause of any limit, with the mend, for the operator
 */
public record XdpWay(boolean program, boolean sockets, String why) {
  public static final XdpWay FULL = new XdpWay(true, true, "");

  public static XdpWay withoutSockets(String why) {
    return new XdpWay(true, false, why);
  }

  public static XdpWay none(String why) {
    return new XdpWay(false, false, why);
  }
}
