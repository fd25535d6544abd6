package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.config.FpmConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.Users;
import dev.trieway.forwarder.port.PortSettings;
import java.util.ArrayList;
import java.util.List;

/** Tells who may connect to the sockets of a config, where an earlier release took anybody. */
final class AccessNotes {
  private AccessNotes() {}

  static List<String> of(Config config) {
    List<String> notes = new ArrayList<>();
    if (config.fpm() != null && config.fpm().users().equals(FpmConfig.DEFAULT_USERS)) {
      notes.add(
          "[fpm] is open to " + FpmConfig.DEFAULT_USERS.describe() + ", and `users` names others");
    }
    for (PortConfig port : config.ports()) {
      String subject = "port " + port.name() + " ";
      if (port.type() instanceof PortType.Udp udp
          && udp.senders().isEmpty()
          && !udp.listen().getAddress().isLoopbackAddress()) {
        notes.add(subject + "takes datagrams from its peer's address, and `senders` names others");
      } else if (port.type() instanceof PortType.Memif memif
          && memif.isAbstract()
          && memif.users().equals(Users.NONE)) {
        notes.add(subject + "is open to " + Users.NONE.describe() + ", and `users` names others");
      }
      if (port.rpFilter() == PortSettings.ReversePath.STRICT_IPV4) {
        notes.add(
            subject
                + "checks IPv4 sources, as the sysctl rp_filter asks, unless its own `rp_filter` says otherwise");
      }
    }
    return notes.stream().map(note -> note + Config.SEE_UPGRADE_STEPS).toList();
  }
}
