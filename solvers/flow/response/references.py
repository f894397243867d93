"""Lets kernels hand a named tuple of arrays to each other by its address.

Numba passes a tuple as all its fields, and an array as seven numbers or more. A call with a `Grid`
and a `State` then has some 400 arguments, and compiling those takes as long as all the rest.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    """Numba's type for the address of a named tuple."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Reference({record})")

    @property
    def mangling_args(self) -> Any:
        return f"Reference{self.record.instance_class.__name__}", ()


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.record).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


def _store(typing_context: Any, record: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(record)(record), emit


# In a kernel, `by_reference(record)` stands for the tuple until that kernel returns. Its fields are
# read by name, and from memory each time, so an inner loop takes them into variables first.
by_reference: Any = intrinsic(_store)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
        field = reference.record[reference.record.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    index = reference.record.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, index)
    is_tuple = isinstance(reference.record[index], types.BaseNamedTuple)
    return field if is_tuple else builder.load(field)
