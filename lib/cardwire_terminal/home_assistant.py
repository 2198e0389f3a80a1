"""Describes a door or a pile to Home Assistant, through its MQTT discovery."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .fleet import Fleet

# Each row is a component, an entity's name, and its own keys in JSON, where ~ is the terminal's
# topic. They are parsed one at a time, because dicts would take several times the heap.
_ONLINE = """binary_sensor Online {"state_topic": "~online", "device_class": "connectivity", \
"payload_on": "online", "payload_off": "offline"}"""
_DOOR = (
    _ONLINE,
    'tag Tag {"topic": "~tag"}',
    'event Tap {"state_topic": "~tap", "event_types": ["admitted", "refused"]}',
    'lock Lock {"state_topic": "~status", "value_template": "{{ value_json.state }}", '
    '"command_topic": "~command", "command_template": "{{ value }} {{ now().timestamp() | int }}"}',
)
_PILE = (
    _ONLINE,
    'sensor State {"state_topic": "~status", "value_template": "{{ value_json.state }}"}',
    'sensor Energy {"state_topic": "~status", "value_template": "{{ value_json.energy_wh }}", '
    '"device_class": "energy", "state_class": "total_increasing", "unit_of_measurement": "Wh"}',
)


class HomeAssistant:
    """Announces the entities at each connection, and again whenever Home Assistant starts."""

    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self.is_announced = False
        fleet.handlers["homeassistant/status"] = self._note_status

    def _note_status(self, message: bytes, is_retained: bool) -> None:
        if message == b"online":
            self.is_announced = False

    async def announce(self) -> None:
        """Send the entities, unless Home Assistant has them."""
        if self.is_announced:
            return
        self.is_announced = True
        for row in _DOOR if self._fleet.terminal.kind == "door" else _PILE:
            topic, config = self._describe(row)
            await self._fleet.publish(topic, config, True)

    def _describe(self, row: str) -> "tuple[str, str]":
        """Return an entity's topic and its JSON. Only these stay in the heap while it is sent."""
        fleet = self._fleet
        component, name, keys = row.split(" ", 2)
        device_id = "%s-%s" % (fleet.root, fleet.settings.name)
        entity_id = "%s-%s" % (device_id, name.lower())
        config = json.loads(keys.replace("~", fleet.base))
        config["device"] = {"identifiers": [device_id], "name": fleet.settings.name}
        if component != "tag":
            config.update(name=name, unique_id=entity_id)
        if component not in ("tag", "binary_sensor"):
            config["availability_topic"] = fleet.base + "online"
        return "homeassistant/%s/%s/config" % (component, entity_id), json.dumps(config)

    async def show_tap(self, event: "dict[str, Any]") -> None:
        """Pass on a door's tap. Only an admitted card is a tag, since any other may be a clone."""
        fleet, kind = self._fleet, event["kind"]
        if fleet.terminal.kind == "door" and kind in ("admitted", "refused"):
            tap = {"event_type": kind, "uid": event["uid"], "name": event["name"]}
            await fleet.publish(fleet.base + "tap", tap)
            if kind == "admitted":
                await fleet.publish(fleet.base + "tag", event["uid"])
