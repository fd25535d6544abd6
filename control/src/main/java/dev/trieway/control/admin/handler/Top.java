package dev.trieway.control.admin.handler;

import dev.trieway.config.route.ProtocolNames;
import dev.trieway.control.admin.Call;
import dev.trieway.forwarder.observe.IpSummary;
import dev.trieway.forwarder.observe.PacketRecord;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/**
 * The busiest talkers, estimated from samples. It is the reply of {@code top}, and its JSON.
 *
 * @param sample one packet in this many was looked at
 * @param missed the samples that came too fast to be looked at
 */
public record Top(
    double seconds,
    int sample,
    long samples,
    long missed,
    List<Talker> sources,
    List<Talker> destinations,
    List<Talker> sourcePorts,
    List<Talker> destinationPorts,
    List<Talker> ports) {
  public static final Call<Request, Top> CALL = new Call<>("top", Request.class, Top.class);

  /** If the request has no sampling rate, the router chooses one. */
  public record Request(TapRequest watch, int rows, boolean byPackets) {}

  /** An address, a port such as "udp/53", or a port of the router. The rates count whole frames. */
  public record Talker(
      String name, long packetsPerSecond, long bitsPerSecond, long droppedPerSecond) {}

  /** Sums the samples by address and by port. */
  static final class Tally {
    private static final class Sum {
      long packets;
      long bytes;
      long dropped;

      Talker toTalker(Object key, double scale) {
        long bits = Math.round(bytes * Byte.SIZE * scale);
        return new Talker(
            key.toString(), Math.round(packets * scale), bits, Math.round(dropped * scale));
      }
    }

    private final Map<Object, Sum> sources = new HashMap<>();
    private final Map<Object, Sum> destinations = new HashMap<>();
    private final Map<Object, Sum> sourcePorts = new HashMap<>();
    private final Map<Object, Sum> destinationPorts = new HashMap<>();
    private final Map<Object, Sum> ports = new HashMap<>();
    private long samples;

    void add(PacketRecord packet) {
      samples++;
      add(ports, packet.received().port(), packet);
      IpSummary ip = packet.ip();
      if (ip != null) {
        add(sources, ip.source(), packet);
        add(destinations, ip.destination(), packet);
        add(sourcePorts, port(ip, ip.sourcePort()), packet);
        add(destinationPorts, port(ip, ip.destinationPort()), packet);
      }
    }

    Top result(Request request, int sample, double seconds, long missed) {
      double scale = sample * (1 + (double) missed / Math.max(1, samples)) / seconds;
      Comparator<Sum> order =
          Comparator.comparingLong(sum -> -(request.byPackets() ? sum.packets : sum.bytes));
      Function<Map<Object, Sum>, List<Talker>> busiest =
          sums ->
              sums.entrySet().stream()
                  .sorted(Map.Entry.comparingByValue(order))
                  .limit(request.rows())
                  .map(each -> each.getValue().toTalker(each.getKey(), scale))
                  .toList();
      return new Top(
          seconds,
          sample,
          samples,
          missed,
          busiest.apply(sources),
          busiest.apply(destinations),
          busiest.apply(sourcePorts),
          busiest.apply(destinationPorts),
          busiest.apply(ports));
    }

    private static String port(IpSummary ip, int port) {
      return ProtocolNames.name(ip.protocol()) + (port < 0 ? "" : "/" + port);
    }

    private static void add(Map<Object, Sum> sums, Object key, PacketRecord packet) {
      Sum sum = sums.computeIfAbsent(key, _ -> new Sum());
      sum.packets++;
      sum.bytes += packet.received().bytes().length;
      sum.dropped += packet.dropReason() == null ? 0 : 1;
    }
  }
}
