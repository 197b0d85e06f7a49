"""Tables for drivers that bring keys of their own, whether they are built in or in another package."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, TypeVar, cast

from pydantic import (
    BaseModel,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    create_model,
)

from drivers.plugins import installed_names
from drivers.sensors.base import NoSettings
from regulator.settings import Table

T = TypeVar("T", bound=Table)


def with_own_keys(common: type[T], tag: str, name: str, driver: type[Any]) -> type[T]:
    """The keys of `common` and of the driver's `Settings`, with the driver as `implementation`."""
    settings = getattr(driver, "Settings", NoSettings)
    if not (isinstance(settings, type) and issubclass(settings, BaseModel)):
        raise ValueError(f"the Settings of {name} are not a pydantic model")
    if clashes := sorted(settings.model_fields.keys() & common.model_fields.keys()):
        raise ValueError(f"the Settings of {name} redefine the key {clashes[0]}")
    named: dict[str, Any] = {tag: (Literal[name], Field(description=common.model_fields[tag].description))}
    named["implementation"] = (ClassVar[type], driver)
    bases: tuple[type[Any], ...] = (common, settings)
    return cast(type[T], create_model(driver.__name__, __base__=bases, __doc__=driver.__doc__, **named))


def or_installed(tag: str, group: str, form_of: Callable[[str], type[Table] | None]) -> WrapValidator:
    """Lets a union of tables, which `tag` chooses among, take those of other packages too."""

    def validate(table: Any, built_in: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(table, Table) and hasattr(table, "implementation"):
            return table
        try:
            return built_in(table)
        except ValidationError as error:
            problem = error.errors()[0]
            if problem["type"] != "union_tag_invalid" or not isinstance(table, dict):
                raise
        if form := form_of(str(table[tag])):
            return form.model_validate(table)
        choices = ", ".join([problem["ctx"]["expected_tags"], *installed_names(group)])
        unknown = {"discriminator": tag, "tag": str(table[tag]), "expected_tags": choices}
        raise ValidationError.from_exception_data(
            tag, [{"type": "union_tag_invalid", "input": table, "ctx": unknown}]
        )

    return WrapValidator(validate)
