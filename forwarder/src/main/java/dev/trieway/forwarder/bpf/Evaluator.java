package dev.trieway.forwarder.bpf;

import dev.trieway.forwarder.bpf.Expressions.Both;
import dev.trieway.forwarder.bpf.Expressions.Call;
import dev.trieway.forwarder.bpf.Expressions.Comparison;
import dev.trieway.forwarder.bpf.Expressions.Constant;
import dev.trieway.forwarder.bpf.Expressions.Either;
import dev.trieway.forwarder.bpf.Expressions.Low32;
import dev.trieway.forwarder.bpf.Expressions.MapReference;
import dev.trieway.forwarder.bpf.Expressions.Operation;
import dev.trieway.forwarder.bpf.Expressions.Swap;
import java.util.List;

/** Emits the instructions of one statement, and frees its temporary registers afterwards. */
final class Evaluator {
  private final Assembler out;
  private final RegisterAllocator allocator;
  final Variable framePointer;

  Evaluator(Assembler out, RegisterAllocator allocator) {
    this.out = out;
    this.allocator = allocator;
    framePointer = new Variable(this, RegisterAllocator.FRAME_POINTER, allocator.scope());
  }

  void assign(Variable variable, Value value) {
    allocator.inScope(() -> {
      if (readsAfterFirstStep(value, variable)) {
        out.operate(Operator.MOVE, variable.register(), inRegister(value));
      } else {
        compute(variable.register(), value);
      }
    });
  }

  void store(Cell cell, Value value) {
    allocator.inScope(() -> {
      // The verifier tracks a stored zero in a cell of any width. Storing a wider number that
      // truncates to zero hides it.
      boolean hidesZero =
          value.equals(Value.of(0))
              && cell.width != Width.U64
              && cell.pointer.base.equals(framePointer);
      Value stored = hidesZero ? Value.of(1L << (Byte.SIZE * cell.width.bytes)) : value;
      if (stored instanceof Constant constant && constant.isImmediate()) {
        int base = inRegister(cell.pointer.base);
        out.storeNumber(cell.width, base, cell.pointer.offset, (int) constant.number());
      } else {
        int from = inRegister(stored);
        out.store(cell.width, inRegister(cell.pointer.base), cell.pointer.offset, from);
      }
    });
  }

  void addAtomically(Cell cell, Value amount) {
    allocator.inScope(() -> {
      int from = inRegister(amount);
      out.addAtomically(cell.width, inRegister(cell.pointer.base), cell.pointer.offset, from);
    });
  }

  void compareAndSet(Cell cell, Value expected, Value value) {
    allocator.inScope(() -> {
      compute(allocator.take(RegisterAllocator.RESULT), expected);
      int from = inRegister(value);
      out.compareAndExchange(cell.width, inRegister(cell.pointer.base), cell.pointer.offset, from);
    });
  }

  /** Computes a value into r0, which must be free. */
  void toResult(Value value) {
    allocator.inScope(() -> compute(allocator.take(RegisterAllocator.RESULT), value));
  }

  void jumpIf(Condition condition, Label label) {
    switch (condition) {
      case Comparison(Relation relation, Value left, Value right) ->
          allocator.inScope(() -> {
            int register = inRegister(left);
            if (right instanceof Constant constant && constant.isImmediate()) {
              out.jumpIfNumber(register, relation, (int) constant.number(), label);
            } else {
              out.jumpIf(register, relation, inRegister(right), label);
            }
          });
      case Either(Condition first, Condition second) -> {
        jumpIf(first, label);
        jumpIf(second, label);
      }
      case Both(Condition first, Condition second) -> {
        Label otherwise = new Label();
        jumpIf(first.not(), otherwise);
        jumpIf(second, label);
        out.place(otherwise);
      }
    }
  }

  private int inRegister(Value value) {
    return value instanceof Variable variable
        ? variable.register()
        : compute(allocator.takeTemporary(), value);
  }

  private int compute(int to, Value value) {
    switch (value) {
      case Variable variable -> out.operate(Operator.MOVE, to, variable.register());
      case Constant(long number) -> out.loadNumber(to, number);
      case MapReference reference -> out.loadMap(to, reference.map(), reference.toValue());
      case Cell cell ->
          out.load(cell.width, to, source(to, cell.pointer.base), cell.pointer.offset);
      case Swap(Value operand, int bits) -> out.swap(compute(to, operand), bits);
      case Low32(Value operand) -> out.moveLow(to, source(to, operand));
      case Call(Helper helper, List<Value> arguments) -> call(to, helper, arguments);
      case Operation(Operator operator, Value left, Value right) -> {
        compute(to, left);
        if (right instanceof Constant constant && constant.isImmediate()) {
          out.operateWithNumber(operator, to, (int) constant.number());
        } else {
          allocator.inScope(() -> out.operate(operator, to, inRegister(right)));
        }
      }
    }
    return to;
  }

  /** {@return a register that holds a read-only operand} It may be {@code to}. */
  private int source(int to, Value operand) {
    return operand instanceof Variable variable ? variable.register() : compute(to, operand);
  }

  private void call(int to, Helper helper, List<Value> arguments) {
    allocator.inScope(() -> {
      allocator.prepareCall(to);
      for (int i = 0; i < arguments.size(); i++) {
        compute(allocator.take(RegisterAllocator.RESULT + 1 + i), arguments.get(i));
      }
      out.call(helper);
    });
    out.operate(Operator.MOVE, to, RegisterAllocator.RESULT);
  }

  /**
   * {@return whether computing the value in the variable's register would overwrite the variable
   * before its last use}
   */
  private static boolean readsAfterFirstStep(Value value, Variable variable) {
    return switch (value) {
      case Operation(_, Value left, Value right) ->
          readsAfterFirstStep(left, variable) || reads(right, variable);
      case Call call -> reads(call, variable);
      default -> operands(value).stream().anyMatch(each -> readsAfterFirstStep(each, variable));
    };
  }

  private static boolean reads(Value value, Variable variable) {
    return value.equals(variable)
        || operands(value).stream().anyMatch(operand -> reads(operand, variable));
  }

  private static List<Value> operands(Value value) {
    return switch (value) {
      case Variable _, Constant _, MapReference _ -> List.of();
      case Cell cell -> List.of(cell.pointer.base);
      case Swap swap -> List.of(swap.operand());
      case Low32 low -> List.of(low.operand());
      case Call call -> call.arguments();
      case Operation operation -> List.of(operation.left(), operation.right());
    };
  }
}
