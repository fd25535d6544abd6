/** The members that commands add to the filters' sets, with their expiry and their journal. */
@NullMarked
package dev.trieway.control.sets;

import org.jspecify.annotations.NullMarked;
