"""What every algorithm is made of. It needs no QGIS: a run asks its `Host` for whatever depends on that."""

from ..groups import Group
from .algorithm import Algorithm, Spec
from .layers import (
    BandsInput,
    ClassInput,
    ClassStackInput,
    FeatureInput,
    QuantityInput,
    RastersInput,
    TableInput,
    TablesInput,
)
from .outputs import FileOutput, FolderLayer, FolderOutput, NumberOutput, RasterOutput, ReportOutput, TableOutput
from .parameter import Parameter, Parameters, advanced_section, section
from .points import PointInput
from .run import Run
from .values import Choice, DateInput, FieldName, FileInput, Flag, FolderInput, Number, NumberList, Pairs, Text

__all__ = [
    "Algorithm", "BandsInput", "Choice", "ClassInput", "ClassStackInput", "DateInput", "FeatureInput", "FieldName",
    "FileInput", "FileOutput", "Flag", "FolderInput", "FolderLayer", "FolderOutput", "Group", "Number", "NumberList",
    "NumberOutput", "Pairs", "Parameter", "Parameters", "PointInput", "QuantityInput", "RasterOutput", "RastersInput",
    "ReportOutput", "Run", "Spec", "TableInput", "TableOutput", "TablesInput", "Text", "advanced_section", "section",
]  # fmt: skip
