/** The {@code pcap} port: a capture file in, a capture file out. */
@NullMarked
package dev.trieway.forwarder.port.pcap;

import org.jspecify.annotations.NullMarked;
