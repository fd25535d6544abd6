/**
 * Filters, rate limits and MSS clamps: their description from the config, and the flat table that
 * the workers and the XDP programs read.
 */
@NullMarked
package dev.trieway.forwarder.policy;

import org.jspecify.annotations.NullMarked;
