/**
 * Linux's firewall and routing rules, compiled into a flat table that the workers and the XDP
 * programs read.
 */
@NullMarked
package dev.trieway.forwarder.firewall;

import org.jspecify.annotations.NullMarked;
