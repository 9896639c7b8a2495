//! What a program says about itself.

use std::mem::MaybeUninit;

use sbvm::{ActionInfo, FieldInfo, FieldOrigin, Role, Value};

use crate::handles::{
    SbvmAction, SbvmEventId, SbvmField, SbvmProgram, SbvmTemplate, SbvmVariant, with_program,
};
use crate::memory::{Arena, SbvmText, give_array, give_text, required};
use crate::status::{Result, SbvmStatus, unmapped};
use crate::value::SbvmType;

#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmArgumentInfo {
    pub name: SbvmText,
    pub r#type: SbvmType,
}

/// An action or a check.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmActionInfo {
    pub action: SbvmAction,
    pub name: SbvmText,
    /// Its declared arguments, or else every one that it is given anywhere.
    pub arguments: *const SbvmArgumentInfo,
    pub argument_count: usize,
    pub is_check: bool,
    /// Whether an `action` declares it. Each use then gives just `arguments`, in that order.
    pub is_declared: bool,
    /// Whether it ends as it starts. Unless a callback fails it, it succeeds, and its tickets are late.
    pub is_instant: bool,
}

/// Where a field comes from.
#[repr(u32)]
#[derive(Clone, Copy)]
pub enum SbvmOrigin {
    Declared = 0,
    /// The world uses it without declaring it: the game is to set it.
    Input = 1,
    /// It is computed from others, and cannot be written.
    Derived = 2,
}

/// A field of a template or a declared entity.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmFieldInfo {
    pub owner: SbvmText,
    pub name: SbvmText,
    pub r#type: SbvmType,
    pub origin: SbvmOrigin,
    /// The names that it can hold, if it is an enum's.
    pub variants: *const SbvmText,
    pub variant_count: usize,
}

/// What a declaration declares.
#[repr(u32)]
#[derive(Clone, Copy)]
pub enum SbvmRole {
    Template = 0,
    Character = 1,
    Institution = 2,
    Location = 3,
    Relationship = 4,
    /// A relationship among templates, of which a world has only those that the game adds.
    RelationshipTemplate = 5,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmDeclaration {
    pub name: SbvmText,
    pub role: SbvmRole,
}

fn action_info(arena: &Arena, info: ActionInfo<'_>) -> Result<SbvmActionInfo> {
    let argument =
        |&(name, ty)| Ok(SbvmArgumentInfo { name: arena.text(name), r#type: SbvmType::of(ty)? });
    let arguments = info.arguments.iter().map(argument).collect::<Result<Vec<_>>>()?;
    Ok(SbvmActionInfo {
        action: info.action.to_bits(),
        name: arena.text(info.name),
        arguments: arena.array(&arguments),
        argument_count: arguments.len(),
        is_check: info.is_check,
        is_declared: info.is_declared,
        is_instant: info.is_instant,
    })
}

fn field_info(arena: &Arena, info: FieldInfo<'_>) -> Result<SbvmFieldInfo> {
    let variants: Vec<_> = info.variants.iter().map(|name| arena.text(name)).collect();
    Ok(SbvmFieldInfo {
        owner: arena.text(info.owner),
        name: arena.text(info.name),
        r#type: SbvmType::of(info.value_type)?,
        origin: match info.origin {
            FieldOrigin::Declared => SbvmOrigin::Declared,
            FieldOrigin::Input => SbvmOrigin::Input,
            FieldOrigin::Derived => SbvmOrigin::Derived,
            other => return Err(unmapped(other)),
        },
        variants: arena.array(&variants),
        variant_count: variants.len(),
    })
}

fn declaration(arena: &Arena, (name, role): (&str, Role)) -> Result<SbvmDeclaration> {
    let role = match role {
        Role::Template => SbvmRole::Template,
        Role::Character => SbvmRole::Character,
        Role::Institution => SbvmRole::Institution,
        Role::Location => SbvmRole::Location,
        Role::Relationship => SbvmRole::Relationship,
        Role::RelationshipTemplate => SbvmRole::RelationshipTemplate,
        other => return Err(unmapped(other)),
    };
    Ok(SbvmDeclaration { name: arena.text(name), role })
}

/// Resolves the name of an action or a check.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_action(
    program: SbvmProgram,
    name: SbvmText,
    action: Option<&mut MaybeUninit<SbvmAction>>,
) -> SbvmStatus {
    with_program(program, |program| {
        required(action, "action")?.write(program.action(name.read("name")?)?.to_bits());
        Ok(())
    })
}

/// Resolves the name of a field, for every entity that has one.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_field(
    program: SbvmProgram,
    name: SbvmText,
    field: Option<&mut MaybeUninit<SbvmField>>,
) -> SbvmStatus {
    with_program(program, |program| {
        required(field, "field")?.write(program.field::<Value>(name.read("name")?)?.to_bits());
        Ok(())
    })
}

/// Resolves the name of an `event`, for sbvm_send().
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_event(
    program: SbvmProgram,
    name: SbvmText,
    event: Option<&mut MaybeUninit<SbvmEventId>>,
) -> SbvmStatus {
    with_program(program, |program| {
        required(event, "event")?.write(program.event(name.read("name")?)?.to_bits());
        Ok(())
    })
}

/// Resolves the name of a template, for sbvm_spawn_keyed().
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_template(
    program: SbvmProgram,
    name: SbvmText,
    found: Option<&mut MaybeUninit<SbvmTemplate>>,
) -> SbvmStatus {
    with_program(program, |program| {
        required(found, "found")?.write(program.template(name.read("name")?)?.to_bits());
        Ok(())
    })
}

/// Resolves the name of an enum's variant, for sbvm_set_variant().
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_variant(
    program: SbvmProgram,
    name: SbvmText,
    found: Option<&mut MaybeUninit<SbvmVariant>>,
) -> SbvmStatus {
    with_program(program, |program| {
        required(found, "found")?.write(program.variant(name.read("name")?)?.to_bits());
        Ok(())
    })
}

/// Lists the names of the events, in order.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_events(
    program: SbvmProgram,
    names: Option<&mut MaybeUninit<*const SbvmText>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_program(program, |program| {
        give_array((names, "names"), count, |arena| {
            Ok(program.events().map(|name| arena.text(name)).collect())
        })
    })
}

/// Lists the actions and checks, by name.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_actions(
    program: SbvmProgram,
    actions: Option<&mut MaybeUninit<*const SbvmActionInfo>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_program(program, |program| {
        give_array((actions, "actions"), count, |arena| {
            program.actions().map(|info| action_info(arena, info)).collect()
        })
    })
}

/// Lists the fields of a template or a declared entity; if `owner` is null, everyone's inputs.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_fields(
    program: SbvmProgram,
    owner: SbvmText,
    fields: Option<&mut MaybeUninit<*const SbvmFieldInfo>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_program(program, |program| {
        let all = match owner.optional("owner")? {
            Some(owner) => program.fields(owner)?,
            None => program.inputs().collect(),
        };
        give_array((fields, "fields"), count, |arena| {
            all.into_iter().map(|info| field_info(arena, info)).collect()
        })
    })
}

/// Lists the templates, entities and relationships, in source order.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_declarations(
    program: SbvmProgram,
    declarations: Option<&mut MaybeUninit<*const SbvmDeclaration>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_program(program, |program| {
        give_array((declarations, "declarations"), count, |arena| {
            program.declarations().map(|it| declaration(arena, it)).collect()
        })
    })
}

/// The text of a declaration's prose block, or null. A state's owner is "Arc.state".
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_prose(
    program: SbvmProgram,
    owner: SbvmText,
    tag: SbvmText,
    text: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    with_program(program, |program| {
        let tag = tag.read("tag")?;
        let block = program.prose(owner.read("owner")?).find(|block| block.0 == tag);
        required(text, "text")?.write(give_text(block.map(|block| block.1)));
        Ok(())
    })
}
