package dev.trieway.forwarder.firewall;

/** The addresses of a packet, before and after NAT. */
public enum AddressField {
  SOURCE,
  DESTINATION,
  TRANSLATED_SOURCE,
  TRANSLATED_DESTINATION
}
