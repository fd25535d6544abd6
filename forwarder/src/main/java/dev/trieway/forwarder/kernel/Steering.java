package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.table.Adjacencies;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Consumer;

/**
 * An {@code xdp} port's own program, which separates transit traffic from the host's. A frame goes
 * to the AF_XDP socket of its queue if it is unicast IPv4 or IPv6, with at most two 802.1Q tags,
 * for an address that is not the host's. Everything else goes to Linux: ARP, NDP, multicast,
 * broadcast and other protocols.
 *
 * @param hostAddresses a hash map with a {@link #key} for each
 * @param sockets a map of the sockets, by queue
 */
public record Steering(Dispatcher dispatcher, Descriptor hostAddresses, Descriptor sockets)
    implements Consumer<Code> {
  public static final int KEY_BYTES = 3 * Long.BYTES;

  public static byte[] key(Address address) {
    return ByteBuffer.allocate(KEY_BYTES)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putLong(Adjacencies.keyWord(0, address.family()))
        .putLong(address.high())
        .putLong(address.low())
        .array();
  }

  @Override
  public void accept(Code code) {
    BpfPacket packet = new BpfPacket(code, false);
    code.block(forLinux -> {
      new Headers(code, dispatcher.frame(code), packet).readIp(forLinux, forLinux);
      code.jumpIf(packet.destinationMac.has(Ethernet.GROUP_BIT), forLinux);
      code.jumpIf(packet.hasServiceTag.isNot(0), forLinux);
      code.jumpIf(packet.isForGroup().or(packet.isForIpv6LinkLocal()), forLinux);
      Pointer key = code.buffer(KEY_BYTES);
      key.u64(0).set(packet.family);
      key.u64(Long.BYTES).set(packet.destination.high());
      key.u64(2 * Long.BYTES).set(packet.destination.low());
      code.jumpIf(
          Helper.MAP_LOOKUP_ELEM.result(Value.of(hostAddresses), key.address()).isNot(0), forLinux);
      Value queue = code.context().u32(Xdp.RX_QUEUE);
      Value withoutSocket = Value.of(Xdp.PASS);
      code.exit(Helper.REDIRECT_MAP.result(Value.of(sockets), queue, withoutSocket));
    });
    code.exit(Xdp.PASS);
  }
}
