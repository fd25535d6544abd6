/** The grammar of a filter's rules. */
@NullMarked
package dev.trieway.config.filter;

import org.jspecify.annotations.NullMarked;
