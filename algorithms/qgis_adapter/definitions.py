"""Processing's parameter definitions, made from the declarations' slots."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...core.base.limits import ANY
from ...core.gis.shapes import Geometry
from ..framework import Algorithm, FolderLayer
from ..framework.outputs import PlainResult
from ..framework.slots import Slot, Takes
from .cards import Card, new_card

_Source = QgsProcessing.SourceType
_SOURCE_TYPES = {
    Geometry.NONE: _Source.TypeVector,
    Geometry.POINT: _Source.TypeVectorPoint,
    Geometry.LINE: _Source.TypeVectorLine,
    Geometry.POLYGON: _Source.TypeVectorPolygon,
}


def card_of(algorithm: type[Algorithm]) -> Card:
    spec = algorithm.spec
    slots = [slot for parameter in spec.parameters for slot in parameter.slots()]
    results = [output for output in spec.parameters if isinstance(output, PlainResult)]
    return new_card(
        source=f"{algorithm.__module__}:{algorithm.__name__}",
        name=spec.id,
        title=spec.title,
        group=spec.group,
        tags=[tag.strip() for tag in spec.tags.split(",") if tag.strip()],
        paragraphs=spec.paragraphs(),
        definitions=[definition_of(slot) for slot in slots],
        results=[(_kind_of(output), output.name, output.described()) for output in results],
        sections={slot.name: slot.section for slot in slots if slot.section},
        needed=[slot.name for slot in slots if slot.is_needed],
        needs_main_thread=spec.needs_main_thread,
    )


def _kind_of(result: PlainResult) -> str:
    if not isinstance(result, FolderLayer):
        return "number"
    return "raster" if result.geometry is None else "vector"


def definition_of(slot: Slot) -> QgsProcessingParameterDefinition:
    kind, settings = _class_and_settings(slot)
    definition = kind(slot.name, slot.label, defaultValue=slot.default, optional=slot.optional, **settings)
    if slot.limits.minimum > ANY.minimum:
        definition.setMinimum(slot.limits.minimum)
    if slot.limits.maximum < ANY.maximum:
        definition.setMaximum(slot.limits.maximum)
    definition.setHelp(slot.help)
    if slot.advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def _class_and_settings(slot: Slot) -> tuple[Any, dict[str, Any]]:
    """The class of a slot's definition, and the arguments that are special to that class."""
    types = [_SOURCE_TYPES[geometry] for geometry in slot.geometries]
    parent = {"parentLayerParameterName": slot.parent}
    made = {"createByDefault": slot.by_default}
    if slot.takes is Takes.NEW_FEATURES:
        return QgsProcessingParameterFeatureSink, {"type": types[0], **made}
    choices: dict[Takes, tuple[Any, dict[str, Any]]] = {
        Takes.RASTER: (QgsProcessingParameterRasterLayer, {}),
        Takes.RASTER_OR_POLYGONS: (
            QgsProcessingParameterMapLayer,
            {"types": [_Source.TypeRaster, _Source.TypeVectorPolygon]},
        ),
        Takes.FEATURES: (QgsProcessingParameterFeatureSource, {"types": types}),
        Takes.RASTERS: (QgsProcessingParameterMultipleLayers, {"layerType": _Source.TypeRaster}),
        Takes.TABLES: (QgsProcessingParameterMultipleLayers, {"layerType": _Source.TypeVector}),
        Takes.FILES: (QgsProcessingParameterMultipleLayers, {"layerType": _Source.TypeFile}),
        Takes.FILE: (QgsProcessingParameterFile, {"fileFilter": slot.file_filter}),
        Takes.FOLDER: (QgsProcessingParameterFile, {"behavior": QgsProcessingParameterFile.Behavior.Folder}),
        Takes.BAND: (QgsProcessingParameterBand, parent),
        Takes.FIELD: (QgsProcessingParameterField, parent),
        Takes.NUMBER: (QgsProcessingParameterNumber, {"type": QgsProcessingParameterNumber.Type.Double}),
        Takes.WHOLE_NUMBER: (QgsProcessingParameterNumber, {"type": QgsProcessingParameterNumber.Type.Integer}),
        Takes.CHOICE: (QgsProcessingParameterEnum, {"options": list(slot.captions)}),
        Takes.FLAG: (QgsProcessingParameterBoolean, {}),
        Takes.TEXT: (QgsProcessingParameterString, {}),
        Takes.PAIRS: (QgsProcessingParameterMatrix, {"numberRows": 1, "headers": list(slot.captions)}),
        Takes.DATE: (QgsProcessingParameterDateTime, {"type": QgsProcessingParameterDateTime.Type.Date}),
        Takes.POINT: (QgsProcessingParameterPoint, {}),
        Takes.NEW_RASTER: (QgsProcessingParameterRasterDestination, made),
        Takes.NEW_FILE: (QgsProcessingParameterFileDestination, {"fileFilter": slot.file_filter, **made}),
        Takes.NEW_FOLDER: (QgsProcessingParameterFolderDestination, {}),
    }
    return choices[slot.takes]
