/** Set files: any text or JSON in which some words are addresses, prefixes or ranges. */
@NullMarked
package dev.trieway.config.file.set;

import org.jspecify.annotations.NullMarked;
