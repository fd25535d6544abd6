package dev.trieway.control.netlink;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.host.Bed;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

final class NetlinkSocketTest {
  private static final int LOOPBACK_INDEX = 1;

  /** Linux writes a dump one datagram ahead of its reader, and these fill more than four. */
  private static final int ADDRESSES = 2000;

  @Test
  void aListThatAChangeInterruptsIsReadAgain() throws IOException {
    Bed.assumeUsable();
    try (Lab lab = Lab.create()) {
      Namespace host = lab.namespace("host");
      try (NetlinkSocket reader = host.call(NetlinkSocket::forRequests);
          NetlinkSocket writer = host.call(NetlinkSocket::forRequests)) {
        Set<Address> present = new HashSet<>();
        for (int i = 0; i < ADDRESSES; i++) {
          Address address = Address.parse("198.18." + i / 256 + "." + i % 256);
          writer.execute("add", AddressMessage.of(LOOPBACK_INDEX, address, 32)::requestAdd);
          present.add(address);
        }

        // Deleting an address that has been read moves an unread one into the part already sent.
        List<Address> listed =
            reader.list(
                "the addresses",
                AddressMessage::requestDump,
                message -> {
                  AddressMessage entry = AddressMessage.decode(message);
                  if (present.size() == ADDRESSES && present.remove(entry.address())) {
                    delete(writer, entry);
                  }
                  return entry.address().toString().startsWith("198.18.") ? entry.address() : null;
                });

        assertThat(listed).hasSize(ADDRESSES - 1).hasSameElementsAs(present);
      }
    }
  }

  private static void delete(NetlinkSocket kernel, AddressMessage address) {
    try {
      kernel.execute("delete", address::requestDelete);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
