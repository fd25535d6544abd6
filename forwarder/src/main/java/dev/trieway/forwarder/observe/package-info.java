/** The packet loop's counters, traces and captures. */
@NullMarked
package dev.trieway.forwarder.observe;

import org.jspecify.annotations.NullMarked;
