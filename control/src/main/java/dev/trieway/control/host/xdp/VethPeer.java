package dev.trieway.control.host.xdp;

import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NamespaceIds;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.NetworkNamespace;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The other end of a veth, which is usually in another network namespace. */
public record VethPeer(int index, @Nullable Path namespace) {
  /** Something to do with the peer, in its namespace. */
  public interface Action<T> {
    T apply(NetworkDevice peer) throws IOException;
  }

  /** {@return the peer, or null if this process cannot enter its namespace} */
  public static @Nullable VethPeer find(LinkInfo.Peer peer) throws IOException {
    if (peer.namespace() == NamespaceIds.NONE) {
      return new VethPeer(peer.index(), null);
    } else if (!Capability.CAP_SYS_ADMIN.isHeld()) {
      return null;
    }
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      // A namespace is found by its name from `ip netns`, or else through a process in it.
      return Stream.concat(
              entries(Path.of("/run/netns")),
              entries(Path.of("/proc")).map(process -> process.resolve("ns/net")))
          .filter(file -> idOf(kernel, file) == peer.namespace())
          .findFirst()
          .map(file -> new VethPeer(peer.index(), file))
          .orElse(null);
    }
  }

  public <T> T call(Action<T> action) throws IOException {
    return namespace == null ? here(action) : NetworkNamespace.call(namespace, () -> here(action));
  }

  private <T> T here(Action<T> action) throws IOException {
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      return action.apply(NetworkDevice.find(LinkMessage.of(kernel, index).name()));
    }
  }

  private static Stream<Path> entries(Path folder) {
    return Stream.ofNullable(folder.toFile().listFiles()).flatMap(Stream::of).map(File::toPath);
  }

  private static int idOf(NetlinkSocket kernel, Path file) {
    try (Descriptor namespace = NetworkNamespace.open(file)) {
      return NamespaceIds.of(kernel, namespace);
    } catch (IOException noNamespace) {
      return NamespaceIds.NONE;
    }
  }
}
