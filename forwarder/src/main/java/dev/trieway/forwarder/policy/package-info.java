/**
 * Filters, rate limits and MSS clamps: what a config asks for, and the flat table that every path
 * reads.
 */
@NullMarked
package dev.trieway.forwarder.policy;

import org.jspecify.annotations.NullMarked;
