/** Linux's firewall and routing rules as lines, in a flat table that every path reads. */
@NullMarked
package dev.trieway.forwarder.firewall;

import org.jspecify.annotations.NullMarked;
