package dev.trieway.forwarder.firewall;

/** The addresses of a packet: as it came, and as NAT leaves them. */
public enum AddressField {
  SOURCE,
  DESTINATION,
  TRANSLATED_SOURCE,
  TRANSLATED_DESTINATION
}
