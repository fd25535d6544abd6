/** The members that commands add to the filters' sets, with their times and their journal. */
@NullMarked
package dev.trieway.control.sets;

import org.jspecify.annotations.NullMarked;
