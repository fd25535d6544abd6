/** The routes, keys and changes that both sides of a comparison are given. */
@NullMarked
package dev.trieway.bench.table;

import org.jspecify.annotations.NullMarked;
