/** IP headers in native memory: their layouts, checksums, options and ICMP's numbers. */
@NullMarked
package dev.trieway.forwarder.ip;

import org.jspecify.annotations.NullMarked;
