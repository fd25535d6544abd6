package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.ref.Reference;
import java.nio.file.Files;
import java.nio.file.Path;

/** A Linux interface in the calling thread's namespace, as it was when it was found. */
public record NetworkDevice(String name, int index, int mtu, boolean isEthernet) {
  // struct ifreq is the name, then a union.
  static final int REQUEST_VALUE = 16;
  static final int ARPHRD_ETHER = 1;
  private static final int REQUEST_BYTES = 40;
  private static final int IFF_POINTOPOINT = 0x10;

  private static final int SIOCGIFFLAGS = 0x8913;
  private static final int SIOCGIFMTU = 0x8921;
  private static final int SIOCSIFMTU = 0x8922;
  private static final int SIOCGIFHWADDR = 0x8927;
  private static final int SIOCGIFINDEX = 0x8933;
  private static final int SIOCETHTOOL = 0x8946;

  private static final int ETHTOOL_GDRVINFO = 0x03;
  private static final int ETHTOOL_GRINGPARAM = 0x10;
  private static final int ETHTOOL_GCHANNELS = 0x3c;
  private static final int ETHTOOL_BYTES = 256;
  private static final int DRIVER_NAME = 4;
  private static final int BUS_ADDRESS = 100;
  private static final int RING_RX = 20;
  private static final int CHANNELS_MAX_COMBINED = 16;
  private static final int CHANNELS_RX = 20;
  private static final int CHANNELS_COMBINED = 32;

  public static boolean exists(String name) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      return ioctl(SIOCGIFINDEX, request(arena, name)) != -Errno.ENODEV;
    }
  }

  /** Finds an Ethernet interface. */
  public static NetworkDevice find(String name) throws IOException {
    NetworkDevice device = findAny(name);
    if (!device.isEthernet) {
      throw new IOException(name + " is not an Ethernet interface");
    }
    return device;
  }

  /** Finds an Ethernet interface, or a point-to-point one, which carries bare IP. */
  public static NetworkDevice findAny(String name) throws IOException {
    try (Arena arena = Arena.ofConfined();
        Socket socket = Socket.open(Socket.AF_INET, Socket.SOCK_DGRAM, 0)) {
      MemorySegment request = request(arena, name);
      long result = socket.ioctl(SIOCGIFINDEX, request);
      if (result == -Errno.ENODEV) {
        throw new IOException("there is no interface " + name + "; `ip link` lists them");
      }
      Errno.check(result, "find " + name);
      int index = request.get(JAVA_INT, REQUEST_VALUE);
      Errno.check(socket.ioctl(SIOCGIFHWADDR, request), "read the address of " + name);
      boolean isEthernet = (short) request.get(JAVA_INT, REQUEST_VALUE) == ARPHRD_ETHER;
      Errno.check(socket.ioctl(SIOCGIFFLAGS, request), "read the state of " + name);
      if (!isEthernet && (request.get(JAVA_INT, REQUEST_VALUE) & IFF_POINTOPOINT) == 0) {
        throw new IOException(name + " is not an Ethernet interface, nor a point-to-point one");
      }
      Errno.check(socket.ioctl(SIOCGIFMTU, request), "read the MTU of " + name);
      return new NetworkDevice(name, index, request.get(JAVA_INT, REQUEST_VALUE), isEthernet);
    }
  }

  /** The name of its driver, such as "veth", or nothing if it does not tell. */
  public String driver() throws IOException {
    return query(ETHTOOL_GDRVINFO).getString(DRIVER_NAME);
  }

  /** The model's number on the PCI bus, or 0 if it is not there. */
  public int pciModel() throws IOException {
    String address = query(ETHTOOL_GDRVINFO).getString(BUS_ADDRESS);
    Path model = Path.of("/sys/bus/pci/devices", address, "device");
    return Files.isRegularFile(model) ? Integer.decode(Files.readString(model).strip()) : 0;
  }

  /** How many queues it receives on. */
  public int receiveQueues() throws IOException {
    MemorySegment channels = query(ETHTOOL_GCHANNELS);
    return Math.max(
        1, channels.get(JAVA_INT, CHANNELS_RX) + channels.get(JAVA_INT, CHANNELS_COMBINED));
  }

  /** How many combined queues it could have, or 0 if it does not tell. */
  public int maxQueues() throws IOException {
    return query(ETHTOOL_GCHANNELS).get(JAVA_INT, CHANNELS_MAX_COMBINED);
  }

  /** The size of each of the NIC's receive rings, or 0 if the driver does not report it. */
  public int receiveRing() throws IOException {
    return query(ETHTOOL_GRINGPARAM).get(JAVA_INT, RING_RX);
  }

  /** Whether it has been set up, with or without carrier. */
  public boolean isEnabled() throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment request = request(arena, name);
      Errno.check(ioctl(SIOCGIFFLAGS, request), "read the state of " + name);
      return (request.get(JAVA_INT, REQUEST_VALUE) & 1) != 0;
    }
  }

  static void setMtu(String name, int mtu) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment request = request(arena, name);
      request.set(JAVA_INT, REQUEST_VALUE, mtu);
      Errno.check(ioctl(SIOCSIFMTU, request), "set the MTU of " + name + " to " + mtu);
    }
  }

  static MemorySegment request(Arena arena, String name) throws IOException {
    if (name.getBytes(UTF_8).length >= REQUEST_VALUE) {
      throw new IOException("the interface name " + name + " is longer than 15 bytes");
    }
    MemorySegment request = arena.allocate(REQUEST_BYTES, 8);
    request.setString(0, name);
    return request;
  }

  /** Runs a query. The result is all zeros if the driver does not support it. */
  private MemorySegment query(int command) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment answer = arena.allocate(ETHTOOL_BYTES, 8);
      answer.set(JAVA_INT, 0, command);
      ethtool(answer);
      return MemorySegment.ofArray(answer.toArray(JAVA_INT));
    }
  }

  /**
   * Runs an ethtool command, which is overwritten with the result. An unsupported command is not an
   * error.
   */
  void ethtool(MemorySegment command) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment request = request(arena, name);
      request.set(JAVA_LONG, REQUEST_VALUE, command.address());
      long result = ioctl(SIOCETHTOOL, request);
      if (result != -Errno.EOPNOTSUPP) {
        Errno.check(result, "ask the driver of " + name);
      }
    } finally {
      Reference.reachabilityFence(command);
    }
  }

  private static long ioctl(int command, MemorySegment request) throws LinuxException {
    try (Socket socket = Socket.open(Socket.AF_INET, Socket.SOCK_DGRAM, 0)) {
      return socket.ioctl(command, request);
    }
  }
}
