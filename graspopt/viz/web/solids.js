// The hand and the object. Lengths are in reaches.

const ORDER = { object: 1, ghost: 2, hidden: 3, arrow: 4, cone: 5 };

// A row of the packet gives its z axis as `normal` and its x axis as `tangent`.
function place(object, row) {
  const [z, x] = [vector(row.normal).normalize(), vector(row.tangent)];
  const y = z.clone().cross(x).normalize();
  object.position.fromArray(row.position);
  object.quaternion.setFromRotationMatrix(new THREE.Matrix4().makeBasis(y.clone().cross(z), y, z));
}

function meshGeometry(packet, mesh) {
  const [points, faces] = [mesh.vertices, mesh.faces].map((each) => new Table(packet.bytes, each));
  const positions = new Float32Array(9 * faces.rows);
  for (let corner = 0; corner < 3; corner++) {
    const indices = faces.column("corners", corner);
    for (let axis = 0; axis < 3; axis++) {
      const values = points.column("point", axis);
      indices.forEach((index, face) => (positions[9 * face + 3 * corner + axis] = values[index]));
    }
  }
  const geometry = new THREE.BufferGeometry();
  geometry.setAttribute("position", new THREE.BufferAttribute(positions, 3));
  geometry.computeVertexNormals();
  return geometry;
}

function solidGeometry(packet, solid, sides) {
  const [x, y, z] = solid.size;
  if (solid.form === "mesh") return meshGeometry(packet, solid.mesh);
  if (solid.form === "box") return new THREE.BoxGeometry(x, y, z);
  if (solid.form === "sphere") return new THREE.SphereGeometry(x / 2, sides, sides / 2);
  return new THREE.CylinderGeometry(x / 2, x / 2, z, sides).rotateX(Math.PI / 2);
}

// The lines that show how an object is turned: its edges, or a ball's three great circles.
function edgeGeometry(solid, geometry) {
  if (solid.form !== "sphere") return new THREE.EdgesGeometry(geometry, 35);
  const points = [];
  for (let axis = 0; axis < 3; axis++) {
    for (let end = 0; end < 192; end++) {
      const angle = (Math.PI * Math.ceil(end / 2)) / 48;
      const ring = [Math.cos(angle), Math.sin(angle), 0, Math.cos(angle), Math.sin(angle)];
      points.push(vector(ring, axis).multiplyScalar(solid.size[0] / 2));
    }
  }
  return new THREE.BufferGeometry().setFromPoints(points);
}

// Frosted, so that the cones inside stand out from the hand behind, and darker at its outline.
function glass(color, opacity) {
  const material = new THREE.MeshPhongMaterial({
    color,
    opacity,
    shininess: 90,
    specular: 0x222222,
  });
  Object.assign(material, { transparent: true, depthWrite: false });
  material.onBeforeCompile = (shader) => {
    shader.fragmentShader = shader.fragmentShader.replace(
      "#include <dithering_fragment>",
      `float rim = pow(1.0 - abs(dot(normal, normalize(vViewPosition))), 2.5);
      gl_FragColor.rgb = mix(mix(gl_FragColor.rgb, diffuse, 0.7), diffuse * vec3(0.56, 0.63, 0.74), rim);
      gl_FragColor.a *= 1.36 + 0.4 * rim;`,
    );
  };
  return material;
}

function faintLines(geometry, color, opacity) {
  const material = new THREE.LineBasicMaterial({
    color,
    opacity,
    transparent: true,
    depthWrite: false,
  });
  return new THREE.LineSegments(geometry, material);
}

function dispose(group) {
  group.removeFromParent();
  group.traverse((node) => [node.geometry, node.material].forEach((part) => part?.dispose()));
}

const AT_LIMIT = new THREE.Color("#e8708c");

class HandModel extends THREE.Group {
  constructor(packet, solids) {
    super();
    this.name = "hand";
    this.parts = solids.map((solid) => {
      const { opacity, body } = solid;
      // Paler than the real colour, so that the forces are the strongest colours in the picture.
      const color = new THREE.Color(solid.color).lerp(new THREE.Color("#d5dae2"), 0.42);
      const material = new THREE.MeshPhongMaterial({
        color,
        opacity,
        shininess: 35,
        specular: 0x1c1c1c,
      });
      material.transparent = opacity < 1;
      const mesh = new THREE.Mesh(solidGeometry(packet, solid, 32), material);
      mesh.applyMatrix4(new THREE.Matrix4().fromArray(solid.offset));
      if (!this.children[body]) this.add(new THREE.Group());
      this.children[body].add(mesh);
      return { mesh, material, color, joints: solid.joints };
    });
  }

  // A point on the first link that a joint drives, if that is drawn.
  jointPoint(joint) {
    const { mesh } = this.parts.find(({ joints }) => joints.includes(joint)) || {};
    return mesh?.position.clone().applyQuaternion(mesh.parent.quaternion).add(mesh.parent.position);
  }

  update(frame) {
    this.children.forEach((body, index) => place(body, frame.bodies[index]));
    for (const { material, color, joints } of this.parts) {
      material.color.copy(color);
      if (joints.some((j) => frame.joints[j].saturated)) material.color.lerp(AT_LIMIT, 0.75);
    }
  }
}

class ObjectModel extends THREE.Group {
  constructor(packet, solids, ghost = false) {
    super();
    this.name = ghost ? "ghost" : "object";
    for (const solid of solids) {
      const geometry = solidGeometry(packet, solid, 64);
      const material = glass(ghost ? FAULT : solid.color, solid.opacity * (ghost ? 0.16 : 1));
      const lineOpacity = solid.form === "sphere" ? (ghost ? 0.3 : 0.13) : 0.6;
      const lines = faintLines(edgeGeometry(solid, geometry), ghost ? FAULT : SOFT, lineOpacity);
      this.add(new THREE.Mesh(geometry, material), lines);
    }
    for (const child of this.children) child.renderOrder = ghost ? ORDER.ghost : ORDER.object;
  }

  update(frame) {
    if (this.children.length) place(this, frame.bodies.at(-1));
  }
}
