package dev.trieway.control.host;

import org.jspecify.annotations.Nullable;

/**
 * Something in Linux that would see transit traffic, which the kernel path would pass by.
 *
 * @param what names it for the operator, with the command that shows it
 * @param device the only interface that it concerns, or null for all
 * @param bypassable whether {@code bypass_firewall} covers it
 */
record Obstacle(String what, @Nullable String device, boolean bypassable) {
  boolean standsAside(boolean bypassFirewall) {
    return !bypassable || !bypassFirewall;
  }

  String reason() {
    return bypassable
        ? "it would bypass " + what + "; set bypass_firewall to allow that"
        : "Linux must see the packets: " + what;
  }

  boolean concerns(String interfaceName) {
    return device == null || device.equals(interfaceName);
  }
}
