/** What the packet loop tells about itself: counters, traces and captures. */
@NullMarked
package dev.trieway.forwarder.observe;

import org.jspecify.annotations.NullMarked;
