package dev.trieway.forwarder.port.xdp;

/**
 * How much of XDP an interface can use, given its driver and the Linux devices above and below it.
 *
 * @param program whether it may run a program
 * @param sockets whether AF_XDP may take its transit frames. Otherwise they go on into Linux, and
 *     the port receives them through a packet socket.
 * @param why the cause of any limit and its fix, for the operator
 * @param zeroCopy whether the NIC may receive straight into the sockets' memory. That suits only a
 *     port without the kernel path: each redirect would allocate and copy, and a busy Java loop
 *     would leave the NIC without buffers.
 * @param overVeth whether it is a bond with a veth among its members
 */
public record XdpSupport(
    boolean program, boolean sockets, String why, boolean zeroCopy, boolean overVeth) {
  public static final XdpSupport FULL = new XdpSupport(true, true, "", true, false);

  public static XdpSupport withoutSockets(String why) {
    return new XdpSupport(true, false, why, false, false);
  }

  public static XdpSupport none(String why) {
    return new XdpSupport(false, false, why, false, false);
  }

  public XdpSupport with(boolean mayZeroCopy, boolean isOverVeth) {
    return new XdpSupport(program, sockets, why, zeroCopy && mayZeroCopy, isOverVeth);
  }
}
