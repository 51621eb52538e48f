<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>org.otolith.Otolith</id>
  <name>Otolith</name>
  <summary>Surround sound on any headphones</summary>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT</project_license>
  <developer_name>The Otolith authors</developer_name>
  <description>
    <p>
      Otolith plays stereo and surround from virtual loudspeakers outside your head, and gives each
      app a place of its own. Turn it on with one switch, and drag your apps to where you want to
      hear them.
    </p>
    <ul>
      <li>Find the correction for your headphones by name, and see its curve</li>
      <li>Use the built-in head, or a SOFA or HeSuVi file</li>
      <li>Lift speech, even out loudness at night, and lower music during a call</li>
      <li>Choose a room, and follow a head tracker</li>
    </ul>
  </description>
  <launchable type="desktop-id">org.otolith.Otolith.desktop</launchable>
  <provides>
    <binary>otolith-gui</binary>
  </provides>
  <requires>
    <display_length compare="ge">360</display_length>
  </requires>
  <supports>
    <control>pointing</control>
    <control>keyboard</control>
    <control>touch</control>
  </supports>
  <releases>
    <release version="0.2.0" date="2026-12-31"/>
  </releases>
  <content_rating type="oars-1.1"/>
</component>
